# The client library and the safegap command.
