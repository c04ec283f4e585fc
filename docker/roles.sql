-- Makes the database and its two roles. Run it with psql, as the superuser or as any role that may create
-- roles and databases. Running it again only sets the passwords.
-- `alcoserver migrate` then grants the second role what it needs, and no more.
\set ON_ERROR_STOP on
\set owner_password ''
\set app_password ''
\getenv owner_password OWNER_PASSWORD
\getenv app_password APP_PASSWORD
SET client_min_messages = warning;

SELECT '' IN (:'owner_password', :'app_password') AS no_password, EXISTS (
    SELECT FROM pg_database
    WHERE datname = 'alcoserver' AND pg_get_userbyid(datdba) NOT IN ('alcoserver_owner', current_user)
) AS taken \gset
\if :no_password
DO $$ BEGIN RAISE 'Set OWNER_PASSWORD and APP_PASSWORD in the environment.'; END $$;
\elif :taken
DO $$ BEGIN RAISE 'A database called alcoserver exists already, and belongs to another role.'; END $$;
\endif

SELECT format('CREATE ROLE %I', name) FROM unnest(ARRAY['alcoserver_owner', 'alcoserver']) AS name
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = name) \gexec
ALTER ROLE alcoserver_owner LOGIN PASSWORD :'owner_password';
ALTER ROLE alcoserver LOGIN PASSWORD :'app_password';

-- Whoever is no superuser can give a database only to a role that they belong to.
SELECT 'GRANT alcoserver_owner TO CURRENT_USER' FROM pg_roles WHERE rolname = current_user AND NOT rolsuper \gexec
SELECT 'CREATE DATABASE alcoserver TEMPLATE template0 ENCODING ''UTF8'''
WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'alcoserver') \gexec
ALTER DATABASE alcoserver OWNER TO alcoserver_owner;

SET ROLE alcoserver_owner;
REVOKE ALL ON DATABASE alcoserver FROM PUBLIC;
GRANT CONNECT ON DATABASE alcoserver TO alcoserver;
RESET ROLE;
