"""The admin's forms: `uploads` take a file, `options` say how to read it, and `certificates` confirm it."""
