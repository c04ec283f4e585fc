"""The verifier that an inspector opens in a browser. The file here is the file that is handed out."""

from pathlib import Path

PAGE = Path(__file__).with_name("verifier.html")
