// Runs every fixture through every scenario. docs/conformance.md says how a connector joins.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Rig, loadFixtures, startHome } from './harness/rig.mjs';
import { scenarios } from './scenarios/index.mjs';

// tests/mail and tests/calendars run these against real servers.
const OPEN_PROTOCOLS = ['imap', 'caldav', 'ics', 'nextcloud'];
const fixtures = await loadFixtures();
const chosen = process.env.CONNECTORS?.split(',') ?? Object.keys(fixtures);

test('every built-in provider has a fixture', async (t) => {
  const home = await startHome(t);
  const { providers } = (await home.call('GET', '/api/providers')).body;
  // The sandbox is its own server, with nothing to fake, and tests/services has the hosted ones.
  const needsFake = ({ id, sandbox, hosted }) => !sandbox && !hosted && !OPEN_PROTOCOLS.includes(id);
  const ids = providers.filter(needsFake).map((provider) => provider.id);
  assert.deepEqual(Object.keys(fixtures), ids.sort());
});

// Much of a connector's time goes on waiting as it is told.
describe('connectors', { concurrency: 4 }, () => {
  for (const id of Object.keys(fixtures).filter((id) => !chosen.includes(id))) test(id, { skip: 'CONNECTORS leaves it out' });

  for (const id of chosen) {
    test(id, { concurrency: 1 }, async (t) => {
      const fixture = fixtures[id];
      assert.ok(fixture, `There is no fixture called ${id}`);
      const declared = Object.entries(fixture.notApplicable ?? {});
      const reasons = new Map(declared.flatMap(([reason, names]) => names.map((name) => [name, reason])));
      assert.deepEqual(
        [...reasons.keys()].filter((name) => !(name in scenarios) || name === 'identity'),
        [],
      );

      const rig = await Rig.start(t, await startHome(t), id, fixture);
      for (const [name, scenario] of Object.entries(scenarios)) {
        // As a skip, a scenario that does not apply is named and counted in the report.
        const skip = reasons.has(name) && `Does not apply: ${reasons.get(name)}`;
        await t.test(`${id}: ${name}`, { skip }, (t) => scenario(t, rig));
      }
    });
  }
});
