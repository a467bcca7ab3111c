"""The neural networks. ONNX Runtime is imported when the first is run. See docs/models.md."""
