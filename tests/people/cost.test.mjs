import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OWNER, call, grant, listeningHome, must, teammate } from '../access/common.mjs';
import { Home, startFake } from '../support/index.mjs';
import { company, employee, invited, meeting } from './scene.mjs';

const rates = async (home) => Object.fromEntries((await home.json('people', 'list')).map((person) => [person.email.split('@')[0], person.hourlyRateCents]));
const costs = async (home) => Object.fromEntries((await home.json('meetings')).map(({ title, costs }) => [title, costs.map(({ cents, currency }) => `${cents} ${currency}`).join(', ')]));
const pair = () => [employee('1', 'one', 'Sales', '104000.00'), employee('2', 'two', 'Design', '70', 'Hour')];

test('the HR system is the truth, but only when its listing is complete', async (t) => {
  const home = new Home(t);
  for (const login of ['one', 'guest']) await home.ok(['people', 'add', '--name', login, '--email', `${login.toUpperCase()}@example.test`, '--role', 'r', '--department', 'd', '--rate', '1']);
  const hidden = [employee('3', 'hidden', 'Sales', null), employee('4', 'zero', 'Sales', '0.00'), employee('5', 'piece', 'Sales', '9', 'Piece')];
  const state = await company(t, home, { employees: [...pair(), ...hidden], calendars: { work: [meeting('Plan', 45, [invited('one'), invited('TWO')])] } });
  const before = { GUEST: 100, one: 5000, two: 7000, hidden: null, zero: null, piece: null };
  assert.deepEqual(await rates(home), before);
  assert.deepEqual(await costs(home), { Plan: '9000 USD' });
  assert.match((await home.run(['people', 'remove', 'one@example.test'])).stderr, /comes from bamboohr/);

  state.employees = [employee('1', 'one', 'Sales', '187200.00'), ...hidden];
  state.brokenPage = 2;
  assert.equal((await home.run(['sync', 'hr'])).code, 5);
  assert.deepEqual(await rates(home), { ...before, one: 9000 });
  state.brokenPage = undefined;
  await state.sync();
  assert.equal('two' in (await rates(home)), false);
  const [{ costs: [{ cents }], unmatched }] = await home.json('meetings');
  assert.deepEqual([cents, unmatched], [6750, ['two@example.test']]);
  for (const pay of ['104000', '187200']) assert.deepEqual(home.filesContaining(pay), []);
});

test('a cost leaves out what is no meeting and who was not there, and keeps currencies apart', async (t) => {
  const home = new Home(t);
  const both = [invited('one'), invited('two')];
  const day = { date: new Date().toISOString().slice(0, 10) };
  const employees = [...pair(), employee('3', 'euro', 'Sales', '60', 'Hour', { compensationPayRateCurrencyCode: 'EUR' }), employee('4', 'hidden', 'Sales', null)];
  const mixed = [invited('one'), invited('two', { responseStatus: 'declined', self: true }), invited('euro'), invited('hidden'), invited('one+alias'), invited('room', { resource: true })];
  await company(t, home, {
    employees,
    calendars: {
      work: [meeting('Twice', 60, both), meeting('Mixed', 30, mixed), meeting('Off', 60, both, { status: 'cancelled' }), meeting('Alone', 60), meeting('Day', 60, both, { start: day, end: day })],
      team: [meeting('Twice', 60, both), meeting('copy', 60, both, { summary: 'Twice' })],
    },
  });
  assert.deepEqual(await costs(home), { Twice: '12000 USD', Mixed: '3000 EUR, 2500 USD' });
  const { meetings, weeks, totals } = (await home.call('GET', '/api/meetings')).body;
  const { unmatched, unknownRate } = meetings.find(({ title }) => title === 'Mixed');
  assert.deepEqual([unmatched, unknownRate], [['one+alias@example.test'], ['hidden@example.test']]);
  assert.deepEqual(weeks.map(({ department, cents, currency }) => `${department} ${cents} ${currency}`), ['Design 7000 USD', 'Sales 3000 EUR', 'Sales 7500 USD']);
  assert.deepEqual(totals, [{ cents: 3000, currency: 'EUR' }, { cents: 14500, currency: 'USD' }]);
});

test('an absence, and one person with a room, are not meetings', async (t) => {
  const home = new Home(t);
  const both = [invited('one'), invited('two')];
  const work = [
    meeting('Out of office', 5 * 24 * 60, both, { transparency: 'transparent' }),
    meeting('At the dentist', 60, both, { transparency: 'transparent' }),
    meeting('Booth', 60, [invited('one'), invited('room', { resource: true })]),
    meeting('Unmarked room', 60, [invited('one'), { email: 'c_1@resource.calendar.google.com' }]),
    meeting('Focus', 60, [invited('one')], { organizer: { email: 'one@example.test' } }),
    meeting('Workshop', 8 * 60, both),
  ];
  await company(t, home, { employees: pair(), calendars: { work } });
  assert.deepEqual(await costs(home), { Workshop: '96000 USD' });
});

test('days that are not synced are not shown as free of cost', async (t) => {
  const home = new Home(t, { env: { TZ: 'UTC' } });
  const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
  await company(t, home, { employees: pair(), calendars: { work: [meeting('Plan', 60, [invited('one'), invited('two')])] } });
  const halfYear = ['meetings', '--weeks', '--from', daysAgo(182)];
  const { stdout, stderr } = await home.run(halfYear);
  assert.match(stdout, new RegExp(`${daysAgo(182)} to ${daysAgo(90)} +not synced[^]*at least 120.00 USD`));
  assert.match(stderr, /not synced.*--history-days/);
  assert.equal((await home.call('GET', '/api/meetings?timeZone=UTC')).body.syncedFrom, daysAgo(89));

  await home.ok(['set', 'calendar', '--history-days', '365']);
  await home.ok(['sync', 'calendar']);
  assert.doesNotMatch(await home.ok(halfYear), /synced|at least/);
  assert.deepEqual((await home.json(...halfYear)).map(({ partlySynced }) => partlySynced), [false, false]);
});

test('members and plain keys see no pay, and a member\'s own HR system changes nobody', async (t) => {
  const home = await listeningHome(t);
  const state = await company(t, home, { employees: pair(), calendars: { work: [] } });
  const member = await teammate(home, 'dev', 'member');
  for (const caller of [member, await grant(home, OWNER, ['items'])]) {
    const { people, departments } = await must(home, caller, 'GET', '/api/people');
    assert.deepEqual([people.map((person) => person.hourlyRateCents), departments], [[null, null], ['Design', 'Sales']]);
    assert.equal((await call(home, caller, 'GET', '/api/meetings')).status, 403);
  }
  const outsider = await must(home, OWNER, 'POST', '/api/organizations', { name: 'elsewhere', owner: 'boss' });
  assert.equal((await must(home, outsider, 'GET', '/api/people')).total, 0);
  assert.equal((await call(home, outsider, 'DELETE', '/api/people/1')).status, 404);

  await home.ok(['pause', 'hr']);
  state.employees = [employee('9', 'one', 'Sales', '1')];
  await must(home, member, 'PUT', '/api/integrations/hr/accounts', { accessToken: 't', subdomain: 'acme', name: 'mine' });
  await must(home, member, 'POST', '/api/accounts/mine/sync');
  assert.deepEqual(await rates(home), { one: 5000, two: 7000 });
});

test('Finch gives pay in cents, and someone whose part of a batch fails stays as they were', async (t) => {
  const home = new Home(t);
  home.write('config.toml', '[people]\nhours_per_year = 1600');
  const each = (reply) => ({ body }) => ({ json: { responses: JSON.parse(body).requests.map(({ individual_id }) => ({ individual_id, ...reply(individual_id) })) } });
  const income = { one: { amount: 400_000, unit: 'semi_monthly', currency: 'eur' }, two: { amount: 100, unit: 'fixed', currency: 'usd' } };
  const finch = await startFake(t, {
    'GET /introspect': { json: { connection_id: 'connection' } },
    'GET /employer/directory': { json: { individuals: ['one', 'two'].map((id) => ({ id, first_name: id, is_active: true })), paging: { count: 2 } } },
    'POST /employer/individual': each((id) => ({ code: 200, body: { dob: '1970-marker', emails: [{ data: 'home@example.test', type: 'personal' }, { data: `${id}@example.test`, type: 'work' }] } })),
    'POST /employer/employment': each((id) => ({ code: 200, body: { income: income[id] } })),
  });
  home.writeProvider('payroll', `extends = "finch"\n[api]\nbase_url = "${finch.url}"`);
  await home.add('payroll', 'payroll', { access_token: 'token' });
  await home.ok(['sync', 'payroll']);
  const [{ sourceType, sourceId, currency, lastSyncedAt }] = await home.json('people', 'list');
  assert.deepEqual([sourceType, sourceId, currency, Boolean(lastSyncedAt)], ['finch', 'one', 'EUR', true]);

  finch.routes['POST /employer/employment'] = each(() => ({ code: 500, body: { name: 'server_error' } }));
  assert.equal((await home.json('sync', 'payroll')).skipped, 2);
  assert.deepEqual(await rates(home), { one: 6000, two: null });
  assert.deepEqual(home.filesContaining('1970-marker'), []);
});
