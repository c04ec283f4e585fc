"""Backing an installation up into one file, and restoring it on any supported PostgreSQL.

pg_dump would not do: what version 18 dumps need not load into 15, and its files are SQL that a restore
would run as the tables' owner. Here the file holds only rows, and the tables come from the migrations.
"""
