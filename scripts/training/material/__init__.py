"""The music that the models are fitted on: scores, arrangements, renderings and searches."""
