import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { defer, deferAlways } from './cleanup.mjs';
import { until } from './until.mjs';

/** A child process whose output is collected. It is killed when its owner ends. */
export class Process {
  stdout = '';
  stderr = '';

  /** With `stdin` given, that is all the input; without, the pipe stays open for `write`. */
  constructor(owner, program, args, { env, cwd, stdin } = {}) {
    this.child = spawn(program, args, { env, cwd });
    this.pid = this.child.pid;
    for (const stream of ['stdout', 'stderr']) {
      this.child[stream].setEncoding('utf8').on('data', (text) => (this[stream] += text));
    }
    // A program may refuse its input without reading it all.
    this.child.stdin.on('error', () => {});
    if (stdin !== undefined) this.child.stdin.end(stdin);

    this.child.on('error', (error) => (this.stderr += `Cannot run ${program}: ${error.message}`));
    /** Resolves to `{ code, signal, stdout, stderr }`. */
    this.done = new Promise((resolve) => {
      this.child.on('close', (code, signal) => resolve({ code, signal, stdout: this.stdout, stderr: this.stderr }));
    });
    deferAlways(owner, () => this.child.kill('SIGKILL'));
    defer(owner, async () => {
      await this.stop('SIGKILL');
      // A grandchild may still hold the pipes, which would keep the test file alive.
      this.child.stdio.forEach((stream) => stream.destroy());
    });
  }

  get running() {
    return this.pid !== undefined && this.child.exitCode === null && this.child.signalCode === null;
  }

  write(text) {
    this.child.stdin.write(text);
  }

  /** Waits until `pattern` matches the stream's text so far, and gives the match. */
  waitFor(pattern, stream = 'stderr') {
    return until(() => `${pattern} on ${stream}. So far:\n${this.stdout}${this.stderr}`, () => this[stream].match(pattern));
  }

  async stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    await until(`${this.child.spawnfile} to end`, () => !this.running, { every: 5 });
  }
}

/** Runs a program to its end and gives its stdout. Any exit code but 0 throws. */
export async function output(owner, program, args, options) {
  const { code, stdout, stderr } = await new Process(owner, program, args, { stdin: '', ...options }).done;
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Whether a process that is not our child still runs. In a container, nobody may reap its zombie. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/State:\s+Z[^]*Threads:\s+1\n/.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}
