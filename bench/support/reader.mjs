// Times reads on a thread of their own: in the event loop that makes the load, they would time its queue too.
import { once } from 'node:events';
import { get } from 'node:http';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { timings } from './run.mjs';

const PAUSE_MS = 5;

/**
 * @param {{ socketPath: string, path: string }} request
 * @param {number} seconds
 * @returns {Promise<number[]>} How many milliseconds each read took.
 */
export async function timeReads(request, seconds) {
  const [times] = await once(new Worker(new URL(import.meta.url), { workerData: { request, seconds } }), 'message');
  return times;
}

if (!isMainThread) {
  const read = () =>
    new Promise((resolve, reject) => {
      get(workerData.request, (reply) => reply.resume().on('end', () => resolve(reply.statusCode))).on('error', reject);
    });
  parentPort.postMessage(await timings(workerData.seconds, read, PAUSE_MS));
}
