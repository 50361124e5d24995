import support.python_package  # noqa: F401
