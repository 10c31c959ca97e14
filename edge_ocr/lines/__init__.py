"""Text lines as ridges, their straight strips, and their reading order."""
