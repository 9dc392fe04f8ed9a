import { cpus, loadavg } from 'node:os';

/** Runs one measurement and prints its figures. `work` gets an owner, as tests/support/ expects of a test. */
export async function measure(title, work) {
  const cleanups = [];
  const started = Date.now();
  try {
    const figures = await work({ after: (cleanup) => cleanups.push(cleanup) });
    const seconds = Math.round((Date.now() - started) / 1000);
    console.log(`${title}: ${JSON.stringify(figures)}`);
    console.log(`  ${seconds} s on ${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
    return figures;
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}
