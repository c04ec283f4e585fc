-- Makes the database and its two roles. Run it once, with psql, as PostgreSQL's superuser.
-- `alcoserver migrate` then grants the second role what it needs, and no more.
\set ON_ERROR_STOP on
\getenv owner_password OWNER_PASSWORD
\getenv app_password APP_PASSWORD

CREATE ROLE alcoserver_owner LOGIN PASSWORD :'owner_password';
CREATE ROLE alcoserver LOGIN PASSWORD :'app_password';
CREATE DATABASE alcoserver OWNER alcoserver_owner TEMPLATE template0 ENCODING 'UTF8';
REVOKE ALL ON DATABASE alcoserver FROM PUBLIC;
GRANT CONNECT ON DATABASE alcoserver TO alcoserver;
