"""Text in and out: model files, links, pasted matrices and summaries."""
