"""The page: a Gradio app round the viewer, and the routes that feed it."""

from posecast.web.server import serve

__all__ = ["serve"]
