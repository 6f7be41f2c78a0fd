"""Hear sung words with Whisper. Only child processes load CTranslate2.

It brings a second OpenMP runtime, with which faiss crashes on macOS.
"""
