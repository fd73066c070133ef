"""The soak: commands that are killed, or meet I/O errors, at random points of their work.

`places` strikes a command in a process of its own, `checks` says what must hold afterwards, and
`rounds` draws what happens. A seed fixes every draw, but not the order in which threads write.
"""
