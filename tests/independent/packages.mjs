// Vendors' packages, fetched once into the build folder. Installing them would bring hundreds more.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { repository } from '../support/index.mjs';

const CACHE = resolve(repository, process.env.CARGO_TARGET_DIR ?? 'target', 'vendor-packages');

function unpacked(spec, fetchInto) {
  const folder = join(CACHE, spec.replace(/[^\w.-]+/g, '_'));
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    // It is moved into place whole, since another test file may want it at the same time.
    const scratch = mkdtempSync(join(CACHE, 'partial-'));
    try {
      const run = (program, ...args) => execFileSync(program, args, { cwd: scratch, stdio: 'pipe' });
      fetchInto(run, () => readdirSync(scratch)[0]);
      if (!existsSync(folder)) renameSync(join(scratch, 'package'), folder);
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }
  const path = (name) => join(folder, name);
  return {
    path,
    text: (name) => readFileSync(path(name), 'utf8'),
    /** Lets its code import another package. */
    provide: (name, other) => cpSync(other.path('.'), path(`node_modules/${name}`), { recursive: true }),
  };
}

/** `spec` names an exact version. Only the files under `parts` are kept. */
export function npmPackage(spec, ...parts) {
  return unpacked(spec, (run, archive) => {
    run('npm', 'pack', '--silent', '--ignore-scripts', spec);
    run('tar', 'xzf', archive(), ...parts.map((part) => `package/${part}`));
  });
}

export function pythonPackage(spec, ...files) {
  const extract = 'import sys, zipfile; zipfile.ZipFile(sys.argv[1]).extractall("package", sys.argv[2:])';
  return unpacked(spec, (run, archive) => {
    run('pip3', 'download', '--quiet', '--no-deps', '--only-binary=:all:', spec);
    run('python3', '-c', extract, archive(), ...files);
  });
}
