"""Work in chunks that survives a crash: one file for `remove --resume`, or many on local or remote workers.

order -> prepare -> chunk, chunk, ... -> finish     the idempotent steps of one file; they meet only in its `state`
resume                                              runs those steps in this process
inputs -> pairing -> runner -> workers | cluster    runs them for many files; `records` remembers what is finished
"""
