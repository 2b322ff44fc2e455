"""Photos and clips as upright RGB frames with true timestamps."""

from posecast.media.frames import Frame, Media
from posecast.media.opening import open_media

__all__ = ["Frame", "Media", "open_media"]
