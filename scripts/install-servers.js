// Installs the servers that the tests start, from conda-forge. Those that are there already are left alone.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { CONDA_PACKAGES, condaPrograms, INSTALL_FOLDER } from "../test/servers/programs.js";

for (const [name, { packages }] of Object.entries(CONDA_PACKAGES)) {
  if (condaPrograms(name)) continue;
  const folder = join(INSTALL_FOLDER, name);
  console.log(`Installing ${packages.join(" and ")} in ${folder}`);
  const args = ["create", "--yes", "--quiet", "--prefix", folder, "--override-channels", "-c", "conda-forge"];
  const { error, status } = spawnSync("micromamba", [...args, ...packages], { stdio: "inherit" });
  if (error) console.error("This needs micromamba: https://mamba.readthedocs.io has the steps to install it.");
  if (error || status !== 0) process.exit(1);
}
console.log(`The servers are in ${INSTALL_FOLDER}.`);
