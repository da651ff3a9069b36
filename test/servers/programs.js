import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

/** Servers do not run as root, and cannot enter root's home. */
export const INSTALL_FOLDER =
  process.env.ROWHAUL_SERVERS_FOLDER ||
  join(process.getuid?.() === 0 ? "/var/cache" : join(homedir(), ".cache"), "rowhaul-servers");

/** What `npm run servers` installs from conda-forge, each in a folder of its name. */
export const CONDA_PACKAGES = {
  postgres: { program: "postgres", packages: ["postgresql=15"] },
  postgres18: { program: "postgres", packages: ["postgresql=18"] },
  mysql8: { program: "mysqld", packages: ["mysql-server=8.4", "mysql-client=8.4"] },
  mysql9: { program: "mysqld", packages: ["mysql-server=9", "mysql-client=9"] },
  minio: { program: "minio", packages: ["minio-server"] },
};

const holding = (program, folders) => folders.find((folder) => existsSync(join(folder, program)));

/** The folder with the programs of one of `CONDA_PACKAGES`, if it is installed. */
export const condaPrograms = (name) => holding(CONDA_PACKAGES[name].program, [join(INSTALL_FOLDER, name, "bin")]);

/** The folder in which the system has a program, if it has it. */
export function systemPrograms(program) {
  const debian = "/usr/lib/postgresql";
  const versions = existsSync(debian) ? readdirSync(debian).map((version) => join(debian, version, "bin")) : [];
  return holding(program, [...process.env.PATH.split(delimiter), "/usr/sbin", "/usr/local/sbin", ...versions]);
}
