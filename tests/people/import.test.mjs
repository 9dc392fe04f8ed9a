import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import ExcelJS from 'exceljs';
import { Home } from '../support/index.mjs';

const HEADER = ['Name', 'Email', 'Role', 'Department', 'Annual salary', 'Status'];
const STAFF = [
  ['Lead, Émission', 'lead@example.test', 'Head of "Radio"', 'R&D', 104000, 'Full-time'],
  ['Second Tester', 'Second@Example.test', 'Tester', 'Qualité', 85000.5, 'Part time'],
  ['Third Tester', 'third@example.test', 'Tester', '', '', 'Terminated'],
];
const EXPECTED = [
  ['Lead, Émission', 'lead@example.test', 'Head of "Radio"', 'R&D', 5000, 'USD', 'fullTime', 'csv'],
  ['Second Tester', 'Second@Example.test', 'Tester', 'Qualité', 4087, 'USD', 'partTime', 'csv'],
  ['Third Tester', 'third@example.test', 'Tester', null, null, null, 'inactive', 'csv'],
];

const KEYS = ['name', 'email', 'role', 'department', 'hourlyRateCents', 'currency', 'employmentStatus', 'sourceType'];
const asRows = (people) => people.map((person) => KEYS.map((key) => person[key]));

function delimited({ rows = [HEADER, ...STAFF], by = ',', end = '\n', amount = String } = {}) {
  const cell = (value) => (typeof value === 'number' ? amount(value) : value);
  const quoted = (text) => (text.includes(by) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text);
  return rows.map((row) => row.map(cell).map(quoted).join(by) + end).join('');
}

async function workbook(fill) {
  const book = new ExcelJS.Workbook();
  book.addWorksheet('Notes').addRow(['Confidential']);
  fill(book.addWorksheet('Staff'));
  return Buffer.from(await book.xlsx.writeBuffer());
}

const local = (locale, options) => (amount) => amount.toLocaleString(locale, options);
const WAYS = {
  clean: () => delimited(),
  'with a BOM and CRLF': () => `\ufeff${delimited({ end: '\r\n' })}`,
  'with CR alone': () => delimited({ end: '\r' }),
  'as UTF-16 text with tabs': () => Buffer.from(`\ufeff${delimited({ by: '\t', end: '\r\n' })}`, 'utf16le'),
  'as big-endian UTF-16': () => Buffer.from(`\ufeff${delimited()}`, 'utf16le').swap16(),
  'as Windows-1252 with semicolons and decimal commas': () => Buffer.from(delimited({ by: ';', amount: local('de') }), 'latin1'),
  'with French digit groups': () => delimited({ by: ';', amount: local('fr') }),
  'with dollar signs': () => delimited({ amount: (amount) => `$${local('en')(amount)}` }),
  'under a title, with blank rows': () => `sep=;\nStaff list, March;;\n\n${delimited({ by: ';', end: '\n;;;;;\n\n' })}`,
  'with a space after each comma': () => delimited().replace(/,(?! )/g, ', '),
  'with accents as separate characters': () => delimited().normalize('NFD'),
  'with exponents': () => delimited({ amount: (amount) => amount.toExponential().toUpperCase() }),
  'with group titles, a total and a footnote': () => delimited({ rows: [HEADER, ['Radio'], ...STAFF, ['Total', '', '', '', 189000.5], ['Printed on 3 March']] }),
  'in thousands, by a row of units': () => delimited({ rows: [HEADER, ['', '', '', '', '$000', ''], ...STAFF], amount: (amount) => String(amount / 1000) }),
  'with other headings, in another order': () => {
    const headings = ['EMPLOYEE NAME', ' E-mail address', 'Job Title', 'Dept.', 'Salary (USD)', 'Employment status'];
    return delimited({ rows: [headings, ...STAFF].map((row) => ['note', ...row.toReversed()]) });
  },
  'as xlsx': () => workbook((sheet) => sheet.addRows([HEADER, ...STAFF])),
  'as xlsx with a role merged over two rows': () =>
    workbook((sheet) => {
      sheet.addRows([HEADER, ...STAFF]);
      sheet.mergeCells('C3:C4');
    }),
  'as xlsx with a title, a margin, links and a formula': () =>
    workbook((sheet) => {
      sheet.addRows([['Staff list'], [], ...[HEADER, ...STAFF].map((row) => [null, ...row])]);
      sheet.getCell('C4').value = { text: 'lead@example.test', hyperlink: 'mailto:lead@example.test' };
      sheet.getCell('F4').value = { formula: '50*2080', result: 104000 };
      sheet.getColumn('F').numFmt = '"$"#,##0.00';
    }),
};

function importing(home, content, ...flags) {
  writeFileSync(join(home.scratch, 'staff'), content);
  return home.run(['people', 'import', 'staff', ...flags]);
}

test('a file reads the same however it was saved', async (t) => {
  const home = new Home(t);
  for (const [way, make] of Object.entries(WAYS)) {
    await t.test(way, async () => {
      const { stdout, stderr, code } = await importing(home, await make(), '--dry-run', '--json');
      assert.equal(code, 0, stderr);
      assert.deepEqual(asRows(JSON.parse(stdout).preview), EXPECTED);
    });
  }
  assert.deepEqual(await home.json('people', 'list'), []);
});

test('what is wrong or ambiguous is named by row and column, and nobody is imported', async (t) => {
  const home = new Home(t);
  const good = 'Good,good@example.test,50';
  for (const [content, message] of [
    [`Title\n\nName,Email,Hourly rate\n${good}\n\nA,a@example.test,"1,250"`, /row 6, column C \(Hourly rate\): its mark could separate/],
    [`Name,Email,Hourly rate\r\n${good}\r\nA,a@example.test,-5\r\n,nope,7`, /row 3, column C.*negative[^]*row 4, column A.*missing[^]*row 4, column B/],
    [`Name,Email,Annual salary\n${good}\nA,a@example.test,85,000`, /row 3, column D: it has no heading/],
    [`Name,Email,Rate\n${good}`, /row 2, column C \(Rate\): it does not say for how long/],
    [`Name,Email,Hourly rate\n${good}\nA,GOOD@example.test,1`, /row 3, column B \(Email\): row 2 has the same address/],
    [`Name,Email,Hourly rate,Annual salary\n${good},52000`, /column D.*another hourly rate than column C/],
    [`Name,Email,Hourly rate,Currency\nA,a@example.test,€5,USD`, /its currency is not the one/],
    [`Name,Email,Hourly rate,Currency\n${good},EUO`, /row 2, column C.*currency is not known/],
    [`Name,Email,Hourly rate (EUO)\n${good}`, /heading's currency is not known/],
    ['Name,Email,Hourly rate\nA,a@example.test,50 EUO', /no known currency/],
    ['Name,Email,Hourly rate\nA,a@example.test,50 a month', /row 2, column C/],
    ['Name,Email,Salary,Pay frequency\nA,a@example.test,104000,Biweekly', /a year's pay or one payment/],
    ['Name,Email,Role\nAda,,Total rewards lead', /row 2, column B \(Email\): it needs one address/],
    ['Employee,Email\n10042,a@example.test', /no column Name.*Employee holds numbers/],
    [`Name,Phone\nA,1`, /header in row 1 has no column Email/],
    [`Name,Email,Email\nA,a@example.test,b@example.test`, /columns B \(Email\) and C \(Email\) mean the same/],
    ['', /No header was found/],
    [(await WAYS['as xlsx']()).subarray(0, 2000), /workbook is damaged/],
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /old \.xls file/],
    [`Name,Email\n${'A,a@b\n'.repeat(250_001)}`, /over 250000 rows/],
    [Buffer.alloc(33 << 20, 'a'), /over the limit of 32 MiB/],
  ]) {
    const { code, stderr } = await importing(home, content);
    assert.equal(code, 1);
    assert.match(stderr, message);
  }
  assert.deepEqual(await home.json('people', 'list'), []);
});

test('importing again updates by email, and leaves what the file does not mention', async (t) => {
  const home = new Home(t);
  await importing(home, delimited());
  const { stdout } = await importing(home, 'First name;Last name;Email;Pay rate;Pay per\nSecond;Renamed;SECOND@example.test;4.000,00 €;month\nNew;Tester;new@example.test;12,5;Hour', '--currency', 'gbp');
  assert.match(stdout, /1 new, 1 updated, 0 unchanged/);
  assert.deepEqual(asRows(await home.json('people', 'list')), [
    EXPECTED[0],
    ['New Tester', 'new@example.test', null, null, 1250, 'GBP', 'fullTime', 'csv'],
    ['Second Renamed', 'SECOND@example.test', 'Tester', 'Qualité', 2308, 'EUR', 'partTime', 'csv'],
    EXPECTED[2],
  ]);
  assert.deepEqual(asRows(await home.json('people', 'list', '--department', 'R&D')), [EXPECTED[0]]);
});

test('people are kept by hand, and an export holds no formula and reads back the same', async (t) => {
  const home = new Home(t);
  const details = ['--name', '=HYPERLINK("x")', '--email', 'a@example.test', '--role', '+lead', '--department', '@sales'];
  assert.match((await home.run(['people', 'add', ...details])).stderr, /needs an hourly rate/);
  await home.ok(['people', 'add', ...details, '--rate', '-'], { stdin: '61.73\n' });
  assert.match((await home.run(['people', 'add', ...details, '--rate', '1'])).stderr, /already has the address/);
  await home.ok(['people', 'edit', 'A@example.test', '--status', 'contractor']);
  await home.ok(['key', 'rotate']);

  const exported = await home.ok(['people', 'export']);
  assert.equal(exported.split('\n')[1], `"'=HYPERLINK(""x"")","a@example.test","'+lead","'@sales","contractor","manual","61.73","USD"`);
  assert.match((await importing(home, exported)).stdout, /0 new, 0 updated, 1 unchanged/);
  assert.deepEqual(home.filesContaining('6173 USD'), []);
  await home.ok(['people', 'remove', 'a@example.test']);
  assert.deepEqual(await home.json('people', 'list'), []);
});
