"""Install fitted models, and make the files that the tests and the docs ship with."""
