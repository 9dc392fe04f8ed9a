import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { listeningHome } from '../access/common.mjs';
import { company, employee, invited, meeting } from '../people/scene.mjs';
import { until } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

const HEADER = 'Name,Email,Job title,Department,Annual salary,Status';
const pair = () => [employee('1', 'one', 'Sales', '104000.00'), employee('2', 'two', 'Design', '70', 'Hour')];
const lacks = (window, words) => until(`"${words}" to go`, async () => !(await window.text()).includes(words));
const sections = (window) => window.run('return document.querySelector("nav").innerText');

test('from an HR system and a calendar to the cost in the window', async (t) => {
  const { home } = await desktopHome(t);
  const window = await openWindow(t, home);
  await window.shows('Welcome to Lanyard');
  assert.doesNotMatch(await sections(window), /People/);

  const others = [employee('3', 'hidden', 'Sales', null), employee('4', 'euro', 'Support', '60', 'Hour', { compensationPayRateCurrencyCode: 'EUR' })];
  const work = [meeting('Plan', 45, [invited('one'), invited('TWO')]), meeting('Review', 30, [invited('euro'), invited('hidden'), invited('guest')])];
  const state = await company(t, home, { employees: [...pair(), ...others], calendars: { work } });

  await t.test('the directory appears with the first sync', async () => {
    await window.click('People');
    await window.shows(/€60\.00[^]*hidden@[^]*Unknown[^]*one@[^]*\$50\.00[^]*two@[^]*\$70\.00[^]*4 people/);
    assert.doesNotMatch(await window.text(), /Edit/);
    await window.inspect('people');
  });

  await t.test('each currency has its own chart and dearest meetings', async () => {
    await window.click('Meeting costs');
    await window.shows(/Cost in EUR: €30\.00[^]*Review[^]*Not in the directory: guest@example.test\s+Rate unknown: hidden@/);
    await window.shows(/Cost in USD: \$90\.00[^]*Plan\s+\$90\.00/);
    await window.inspect('people-costs');
    const widths = 'return [...document.querySelectorAll("svg[aria-label*=USD] rect")].map((rect) => rect.getBBox().width)';
    const [design, sales] = await window.run(widths);
    assert.equal((design / sales).toFixed(2), '1.40');
    await window.click('Figures in USD');
    await window.shows(/Design\s+\$52\.50[^]*Sales\s+\$37\.50/);
    await window.inspect('people-figures');
  });

  await t.test('a pay change flows through, and a listing that fails midway deletes nobody', async () => {
    state.employees = [employee('1', 'one', 'Sales', '187200.00'), ...others];
    state.brokenPage = 2;
    assert.equal((await home.run(['sync', 'hr'])).code, 5);
    await window.shows('Cost in USD: $120.00');
    await window.click('Directory');
    await window.shows(/euro@[^]*\$90\.00[^]*two@[^]*4 people/);
    await window.click('Meeting costs');
    await window.shows('Cost in USD: $120.00');
  });

  await t.test('a removal flows through once the listing is complete', async () => {
    state.brokenPage = undefined;
    await state.sync();
    await window.shows(/Plan\s+\$67\.50[^]*Not in the directory: two@example.test/);
    await window.run('document.querySelector("main").scrollTop = 1e6');
    await window.inspect('people-dearest');
    await window.click('Directory');
    await window.shows('3 people');
  });

  await t.test('every meeting can be read, and weeks that are not synced say so', async () => {
    const more = Array.from({ length: 6 }, (_, n) => meeting(`Catch-up ${n}`, 10 + n, [invited('one'), invited('guest')]));
    state.calendars.work = [...work, ...more, meeting('Visitors', 30, [invited('guest'), invited('other')])];
    await state.sync();
    await window.click('Meeting costs');
    await window.shows(/Catch-up 2[^]*Meetings with no known cost\s+Visitors/);
    assert.doesNotMatch(await window.text(), /Catch-up 0|synced/);
    await window.click('Show all 7');
    await window.shows('Catch-up 0');
    await window.inspect('people-all-meetings');
    await window.choose('Period', '26 weeks');
    await window.shows(/Days before .* are not synced[^]*Cost in EUR: at least/);
    const labels = await window.run('return [...document.querySelectorAll("svg[aria-label*=USD] text[dx]")].map((text) => text.textContent.trim())');
    assert.deepEqual([labels[0], labels[11], labels[20]], ['Not synced', 'Not synced', '$0.00']);
    await window.inspect('people-not-synced');
  });
});

test('a directory kept by import and by hand', async (t) => {
  const { home } = await desktopHome(t);
  const window = await openWindow(t, home);
  const file = join(home.scratch, 'staff.csv');
  const stored = async (email) => (await home.json('people', 'list')).find((person) => person.email === email);

  await t.test('an import names its problems, and is previewed before it changes anything', async () => {
    await window.click('Settings');
    await window.click('Open People');
    await window.shows('See what meetings cost');
    await window.inspect('people-empty');
    writeFileSync(file, `${HEADER}\nAda,ada@example.test,Engineer,Design,"$104,000",\nBo,nowhere,Engineer,Design,lots,\n`);
    await window.click('Import…');
    await window.type('CSV, TSV or xlsx file', file + KEYS.enter);
    await window.shows(/2 problems[^]*Row 3, column B[^]*Row 3, column E/);
    await window.inspect('people-import-problems');

    const row = (n) => `Person ${100 + n},p${n}@example.test,${n % 2 ? 'Engineer' : 'Account manager'},${n % 3 ? 'Design' : 'Sales'},"$104,000",${n % 5 ? 'Full-time' : 'Contractor'}`;
    writeFileSync(file, [HEADER, ...Array.from({ length: 51 }, (_, n) => row(n))].join('\n'));
    await window.click('Check again');
    await window.shows(/51 new, 0 updated[^]*p0@example.test[^]*\$50\.00[^]*p50@example.test/);
    await window.inspect('people-import');
    assert.deepEqual(await home.json('people', 'list'), []);
    await window.click('Import 51 people');
    await window.click('Done');
    await window.shows('1 to 50 of 51 people');
    assert.match(await sections(window), /People/);
  });

  await t.test('filters narrow the table, from its first page', async () => {
    await window.click('Next');
    await window.shows('51 to 51 of 51 people');
    await window.choose('Filter by role', 'Engineer');
    await window.shows('25 people');
    await window.choose('Filter by department', 'Sales');
    await window.choose('Filter by status', 'Contractor');
    await window.shows(/Person 115[^]*Person 145[^]*\b2 people/);
    await window.inspect('people-filtered');
    await window.type('Name or email', 'P45@');
    await window.shows(/Person 145[^]*1 person/);
    await window.press('x');
    await window.shows('Nobody matches');
  });

  await t.test('removing the last person of a page turns back', async () => {
    await window.press(`${KEYS.control}p`);
    await window.click('Next');
    await window.click('Edit Person 150');
    await window.click('Remove…');
    await window.inspect('people-remove');
    await window.click('Remove');
    await window.shows(/Person 100[^]*50 people/);
    assert.equal(await stored('p50@example.test'), undefined);
    await window.click('Dismiss');
  });

  await t.test('adding and editing', async () => {
    await window.click('Add a person');
    const fields = { Name: '<b>Ada</b>', Email: 'ada@example.test', Role: 'Engineer', Department: 'Design', 'Hourly rate': '1,200' };
    for (const [label, text] of Object.entries(fields)) await window.type(label, text);
    await window.click('Add');
    await window.shows('Write the hourly rate as a plain amount');
    await window.inspect('people-add');
    await window.type('Hourly rate', `19,99${KEYS.enter}`);
    await window.shows(/<b>Ada<\/b>[^]*\$19\.99/);

    await window.click('Edit <b>Ada</b>');
    await window.type('Currency (optional)', 'EUR');
    await window.choose('Status', 'Part-time');
    await window.inspect('people-edit');
    await window.click('Save');
    await lacks(window, '$19.99');
    const { hourlyRateCents, currency, employmentStatus } = await stored('ada@example.test');
    assert.deepEqual([hourlyRateCents, currency, employmentStatus], [1999, 'EUR', 'partTime']);
  });
});

test('an import shows its changes, and applies only what it showed', async (t) => {
  const { home } = await desktopHome(t);
  await home.ok(['people', 'add', '--name', 'Émile García', '--email', 'e@example.test', '--role', 'Engineer', '--department', 'Design', '--rate', '50']);
  const window = await openWindow(t, home);
  const file = join(home.scratch, 'staff.csv');
  // In the old Mac encoding, which is never detected.
  const save = (salary) => writeFileSync(file, `${HEADER},Phone\n\x83mile Garc\x92a,e@example.test,Lead,,$${salary},,1\nBo,bo@example.test,,,$5200,,2\n`, 'latin1');
  const rates = async () => (await home.json('people', 'list')).map(({ hourlyRateCents }) => hourlyRateCents);

  save(124_800);
  await window.click('People');
  await window.click('Import…');
  await window.type('CSV, TSV or xlsx file', file + KEYS.enter);
  await window.shows('Name from Émile García to');
  await window.click('Back');
  await window.choose('Encoding', 'Western (old Mac)');
  await window.inspect('people-import-form');
  await window.click('Preview');
  await window.shows(/implausible in row 3[^]*Ignored: G \(Phone\)[^]*Role from Engineer to Lead\s+Hourly rate from \$50\.00 to \$60\.00/);
  assert.doesNotMatch(await window.text(), /Name from|Department from/);
  await window.inspect('people-import-changes');

  save(145_600);
  await window.click('Import 2 people');
  await window.shows('not what was previewed');
  await window.inspect('people-import-outdated');
  assert.deepEqual(await rates(), [5000]);
  await window.click('Preview again');
  await window.shows('to $70.00');
  await window.click('Import 2 people');
  await window.click('Done');
  assert.deepEqual(await rates(), [250, 7000]);

  await window.type('Name or email', 'garcia emile');
  await window.shows(/Émile García[^]*\b1 person/);
});

test('a member sees the directory without rates, costs or editing', async (t) => {
  const [host, { home }] = await Promise.all([listeningHome(t), desktopHome(t)]);
  await host.ok(['people', 'add', '--name', 'Ada', '--email', 'ada@example.test', '--role', 'Engineer', '--department', 'Design', '--rate', '50']);
  await host.call('POST', '/api/users', { name: 'bo', role: 'member' });
  await home.ok(['pair', await host.ok(['pair', '--user', 'bo']), '--name', 'laptop']);
  const window = await openWindow(t, home);
  await window.click('People');
  await window.shows('ada@example.test');
  assert.doesNotMatch(await window.text(), /50\.00|Hourly rate|Unknown|Meeting costs|Edit|Import|Add a person/);
  await window.inspect('people-member');
});
