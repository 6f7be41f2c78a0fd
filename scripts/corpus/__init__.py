"""The builder of the benchmark corpus. docs/corpus.md describes the data sets and what is made of them."""
