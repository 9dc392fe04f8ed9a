// What a staff file's headings and cells are taken to mean, and what an import then changes.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import ExcelJS from 'exceljs';
import { Home } from '../support/index.mjs';

function importing(home, content, ...flags) {
  writeFileSync(join(home.scratch, 'staff'), content);
  return home.run(['people', 'import', 'staff', ...flags]);
}

async function previewOf(home, content, ...flags) {
  const { code, stdout, stderr } = await importing(home, content, '--dry-run', '--json', ...flags);
  assert.equal(code, 0, `${content}\n${stderr}`);
  return JSON.parse(stdout);
}

const rateOf = ({ hourlyRateCents, currency }) => hourlyRateCents && `${hourlyRateCents} ${currency}`;
const withAda = (headings, cells) => `Name,Email,${headings}\nAda,ada@example.test,${cells}\n`;

test('pay is read for the period, in the scale and in the currency that the file states', async (t) => {
  const home = new Home(t);
  for (const [headings, cells, rate] of [
    ['Pay frequency,Salary', 'Monthly,5200', '3000 USD'],
    ['Pay type,Salary', 'Hourly,28.50', '2850 USD'],
    ['Pay type,Pay frequency,Rate', 'Hourly,Bi-weekly,28.50', '2850 USD'],
    ['Pay type,Pay rate', 'Salaried,104000', '5000 USD'],
    ['Pay frequency,Annual salary', 'Monthly,104000', '5000 USD'],
    ['Unit,Salary', 'Radio,104000', '5000 USD'],
    ['Pay day,Salary', '25,104000', '5000 USD'],
    ['Salary (k)', '104', '5000 USD'],
    ['Salary (k)', '104k', '5000 USD'],
    ['Base salary in k€', '104', '5000 EUR'],
    ["Salary (GBP '000)", '104', '5000 GBP'],
    ['Salary (bi-weekly)', '4000', '5000 USD'],
    ['gross_monthly_salary', '5200', '3000 USD'],
    ['hourlyRate', '5.025E+01', '5025 USD'],
    ['Pay', '$28.50/hr', '2850 USD'],
    ['Annual salary (THB)', '1040000', '50000 THB'],
    ['Salary (FTE)', '104000', '5000 USD'],
    ['Hourly rate,Currency', '500,thb', '50000 THB'],
    ['Hourly rate,Currency', '50,€', '5000 EUR'],
    ['Salary', '0', null],
    ['Hourly rate,Salary', '0.00,104000', '5000 USD'],
  ]) {
    const { preview, warnings } = await previewOf(home, withAda(headings, cells));
    assert.equal(rateOf(preview[0]), rate, `${headings}: ${cells}`);
    assert.doesNotMatch(warnings.join(), /implausible/, headings);
  }
  for (const [headings, cells] of [['Salary', '5200'], ['Hourly rate', '104000'], ['Salary (THB)', '104']]) {
    assert.match((await previewOf(home, withAda(headings, cells))).warnings.join(), /implausible in row 2/, headings);
  }
});

test('a workbook\'s number format names the currency, unless a column does', async (t) => {
  const home = new Home(t);
  const formats = [
    ['#,##0.00 "€"', 'EUR'],
    ['#,##0.00\\ [$€-407];[Red]\\-#,##0.00\\ [$€-407]', 'EUR'],
    ['_-* #,##0\\ €_-', 'EUR'],
    ['_-* #,##0\\ _€_-', 'NZD'],
    ['[$£-809]#,##0', 'GBP'],
    ['[$CHF] #,##0', 'CHF'],
    ['[$$-1009]#,##0', 'CAD'],
    ['[$-409]#,##0;[Red]0', 'NZD'],
    ['"$"#,##0', 'EUR', 'EUR'],
  ];
  const book = new ExcelJS.Workbook();
  const sheet = book.addWorksheet('Staff');
  sheet.addRow(['Name', 'Email', 'Salary', 'Currency']);
  formats.forEach(([format, , stated], n) => (sheet.addRow(['A', `${n}@example.test`, 104000, stated]).getCell(3).numFmt = format));
  const { preview } = await previewOf(home, Buffer.from(await book.xlsx.writeBuffer()), '--currency', 'NZD');
  assert.deepEqual(preview.map(rateOf), formats.map(([, code]) => `5000 ${code}`));
});

test('a currency that does not exist is refused', async (t) => {
  const home = new Home(t);
  const add = ['people', 'add', '--name', 'A', '--email', 'a@example.test', '--role', 'r', '--department', 'd', '--rate', '50'];
  for (const { stderr } of [await home.run([...add, '--currency', 'EUO']), await importing(home, withAda('Salary', '104000'), '--currency', 'euo')]) {
    assert.match(stderr, /no currency has the code EUO/);
  }
  assert.deepEqual(await home.json('people', 'list'), []);
});

test('a heading with two meanings is told by its cells, and the columns are listed', async (t) => {
  const home = new Home(t);
  const { preview: [ada], columns } = await previewOf(home, 'Employee,Title,First name,Last name,Email\n10042,Ms,Ada,Lovelace,ada@example.test');
  assert.deepEqual([ada.name, ada.role], ['Ada Lovelace', null]);
  assert.deepEqual(columns.map(({ usedAs }) => usedAs), [null, null, 'first name', 'last name', 'email']);
  for (const content of ['Employee,Title,Email\nAda Lovelace,Engineer', 'Title,Name,Surname,Title,Email\nDr.,Ada,Lovelace,Engineer']) {
    const [{ name, role }] = (await previewOf(home, `${content},ada@example.test`)).preview;
    assert.deepEqual([name, role], ['Ada Lovelace', 'Engineer']);
  }
});

test('no status refuses a file, and what is not understood or left out is noted', async (t) => {
  const statuses = {
    fullTime: ['Full-time (permanent contract)', 'Admin', 'Member', 'Leave', 'Parental leave', 'Probation', 'Purple'],
    partTime: ['Part-time (fixed-term contract)'],
    contractor: ['Contract', 'Full-time contractor'],
    inactive: ['Deactivated', 'Suspended', 'Left'],
  };
  const cases = Object.entries(statuses).flatMap(([status, words]) => words.map((word) => [word, status]));
  const rows = cases.map(([word], n) => `A,${n}@example.test,${word},50`);
  const { preview, warnings } = await previewOf(new Home(t), ['Name,Email,Status,Hourly rate', ...rows, 'Total,,,1325.75'].join('\n'));
  assert.deepEqual(preview.map(({ employmentStatus }, n) => [cases[n][0], employmentStatus]), cases);
  assert.match(warnings.join('\n'), /status is not understood in row 8,[^]*Left out as a total.*row 15/);
});

/** Node only decodes these, so its decoder is turned around. */
function encode(text, encoding) {
  const [decoder, codes] = [new TextDecoder(encoding), new Map()];
  for (let code = 0xffff; code > 0; code--) {
    const bytes = code > 0xff ? [code >> 8, code & 0xff] : [code];
    codes.set(decoder.decode(Uint8Array.from(bytes)), bytes);
  }
  return Buffer.from([...text].flatMap((character) => (character < '\x7f' ? character.charCodeAt(0) : codes.get(character))));
}

test('an old encoding is detected, and can be overruled', async (t) => {
  const home = new Home(t);
  const fileOf = (names, encoding) => encode(['Name,Email', ...names.map((name, n) => `${name},${n}@example.test`)].join('\r\n'), encoding);
  const namesIn = async (...request) => (await previewOf(home, ...request)).preview.map(({ name }) => name);
  for (const [encoding, ...names] of [
    ['windows-1251', 'Иван Петров', 'Мария Соколова'],
    ['windows-1250', 'Łukasz Wiśniewski', 'Jiří Dvořák'],
    ['shift_jis', '山田 太郎', '佐藤 さくら'],
    ['gbk', '王伟', '张秀英', '李娜'],
    ['latin1', 'Émile García', 'Søren Müller'],
  ]) {
    assert.deepEqual(await namesIn(fileOf(names, encoding)), names);
  }
  const mac = fileOf(['Zoë'], 'macintosh');
  assert.deepEqual(await namesIn(mac, '--encoding', 'macintosh'), ['Zoë']);
  assert.match((await importing(home, mac, '--encoding', 'utf-8')).stderr, /not in utf-8/);
  assert.match((await importing(home, mac, '--encoding', 'klingon')).stderr, /no known encoding/);
});

const HEADER = 'Name,Email,Role,Department,Status,Hourly rate,Phone';

test('a blank cell keeps what is there, and the preview lists each change', async (t) => {
  const home = new Home(t);
  const others = Array.from({ length: 25 }, (_, n) => `Same,${n}@example.test,,,,50`);
  const fileOf = (...rows) => [HEADER, ...others, ...rows].join('\n');
  await importing(home, fileOf('Ada,ada@example.test,Engineer,Design,Contractor,50', 'Bo,bo@example.test,Tester,Sales,Inactive,40'));
  const again = fileOf('Ada,ada@example.test,,,Active,', 'Bo,bo@example.test,Lead,,Active,45');

  const { stdout } = await importing(home, again, '--dry-run');
  assert.match(stdout, /F \(Hourly rate\) as pay for an hour\nIgnored +G \(Phone\)/);
  assert.match(stdout, /role +Tester +Lead\n.*status +inactive +full-time\n.*an hour +40.00 USD +45.00 USD/);
  assert.doesNotMatch(stdout, /Same|ada@/);
  const { changes } = await previewOf(home, again);
  assert.deepEqual(changes.map(({ before, after }) => [before.role, after.role, after.department]), [['Tester', 'Lead', 'Sales']]);

  assert.match((await importing(home, again)).stdout, /0 new, 1 updated, 26 unchanged/);
  const [ada] = await home.json('people', 'list', 'ada');
  assert.deepEqual([ada.role, ada.department, ada.employmentStatus, rateOf(ada)], ['Engineer', 'Design', 'contractor', '5000 USD']);
});

test('what is applied is what was previewed', async (t) => {
  const home = new Home(t);
  await importing(home, withAda('Hourly rate', '40'));
  const file = withAda('Hourly rate', '50');
  const previewed = async () => (await importing(home, file, '--dry-run')).stderr.match(/--previewed \w+/)[0].split(' ');
  const refused = async (...request) => assert.match((await importing(home, ...request)).stderr, /not what was previewed/);
  const rates = async () => (await home.json('people', 'list')).map(rateOf);

  const flags = await previewed();
  await refused(withAda('Hourly rate', '60'), ...flags);
  await refused(file, '--currency', 'EUR', ...flags);
  await home.ok(['people', 'edit', 'ada@example.test', '--rate', '45']);
  await refused(file, ...flags);
  assert.deepEqual(await rates(), ['4500 USD']);
  await importing(home, file, ...(await previewed()));
  assert.deepEqual(await rates(), ['5000 USD']);
});

test('the directory finds people as Search does', async (t) => {
  const home = new Home(t);
  await importing(home, 'Name,Email\nÉmile García,e@example.test\nИван Петров,i@example.test\nAda Lovelace,countess@example.test');
  const found = { émile: 'e', garcia: 'e', иван: 'i', 'Lovelace Ada': 'c', 'lovelace, a': 'c', velace: 'c', 'COUNTESS@': 'c', 'ada garcia': '', '%': '' };
  for (const [typed, initial] of Object.entries(found)) {
    assert.equal((await home.json('people', 'list', typed)).map(({ email }) => email[0]).join(), initial, typed);
  }
});
