"""Remove logos, burned-in subtitles, scratches and dust from video."""
