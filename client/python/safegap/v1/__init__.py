"""The messages of the safegap.v1 API, generated from proto/ when the package is built."""
