// Messages as mail programs write them, each with what should be read from it.
import { message } from '../servers/imap-client.mjs';

const base64 = (bytes) => Buffer.from(bytes).toString('base64').replace(/.{76}/g, '$&\r\n');
const part = (headers, body) => `${headers.join('\r\n')}\r\n\r\n${body}`;
const joined = (boundary, parts) => `${parts.map((each) => `--${boundary}\r\n${each}\r\n`).join('')}--${boundary}--`;
const multipart = (kind, boundary, ...parts) => part([`Content-Type: multipart/${kind}; boundary="${boundary}"`], joined(boundary, parts));
const whole = (subject, content) => `${message({ subject, headers: { 'MIME-Version': '1.0' } }).split('\r\n\r\n')[0]}\r\n${content}\r\n`;
const plain = (text) => part(['Content-Type: text/plain; charset=utf-8'], text);
const html = (text) => part(['Content-Type: text/html; charset=utf-8'], text);
const file = (...headers) => part([...headers, 'Content-Transfer-Encoding: base64'], base64(ATTACHED.repeat(3000)));
const nested = (depth) => (depth ? multipart('mixed', `level-${depth}-`, nested(depth - 1)) : plain('At the bottom'));

const ATTACHED = 'attached content ';
/** How that content looks on the wire. */
export const ATTACHED_ON_WIRE = base64(ATTACHED.repeat(3)).slice(0, 40);

export const SAMPLES = {
  'Grüße 日本': {
    raw: whole('=?ISO-8859-1?Q?Gr=FC=DFe_?=\r\n =?UTF-8?B?5pel5pys?=', part(['Content-Type: text/plain; charset=iso-8859-1', 'Content-Transfer-Encoding: quoted-printable'], 'Sch=F6ne Gr=FC=\r\n=DFe, 5 =80')),
    text: 'Schöne Grüße, 5 €',
  },
  Cyrillic: {
    raw: whole('Cyrillic', part(['Content-Type: text/plain; charset=KOI8-R', 'Content-Transfer-Encoding: base64'], base64([0xf0, 0xd2, 0xc9, 0xd7, 0xc5, 0xd4]))),
    text: 'Привет',
  },
  'Only HTML': {
    raw: whole('Only HTML', html('<style type="text/css">.x{color:red}</style><div>Your&nbsp;parcel</div><div>is <a href="https://x.test">here</a></div>')),
    text: 'Your parcel\nis here',
  },
  'Both versions': { raw: whole('Both versions', multipart('alternative', 'a', plain('The plain one'), html('<p>The rich one'))), text: 'The plain one' },
  'Empty plain version': { raw: whole('Empty plain version', multipart('alternative', 'a', plain(' '), html('<p>The rich one'))), text: 'The rich one' },
  Attachments: {
    raw: whole('Attachments', multipart('mixed', 'm',
      multipart('alternative', 'a', plain('See the files'), html('<p>See the files')),
      file('Content-Type: application/pdf', "Content-Disposition: attachment; filename*0*=UTF-8''Pr%C3%BC;\r\n filename*1*=fung.pdf"),
      file('Content-Type: image/png; name="=?UTF-8?B?5YaZ55yfLnBuZw==?="'),
      file('Content-Type: text/plain', 'Content-Disposition: attachment; filename="my \\"notes\\".txt"'),
      plain('Sent from my phone'),
    )),
    text: 'See the files\n\nSent from my phone',
    attachments: ['Prüfung.pdf', '写真.png', 'my "notes".txt'],
  },
  'Old habits: Köln': {
    raw: Buffer.from(whole('=?iso-8859-1?Q?Old_habits:_K\xf6ln?=', multipart('mixed', 'm',
      multipart('alternative', 'a', plain('The plain one'), part(['Content-Type: text/enriched'], '<bold>The rich one</bold>')),
      file('Content-Type: application/pdf; name="K\xf6ln.pdf"'),
    )), 'latin1'),
    text: 'The plain one',
    attachments: ['Köln.pdf'],
  },
  'Only a file': { raw: whole('Only a file', file('Content-Type: application/pdf; name=scan.pdf')), text: null, attachments: ['scan.pdf'] },
  Forwarded: {
    raw: whole('Forwarded', multipart('mixed', 'm', plain('Look at this'), part(['Content-Type: message/rfc822'], message({ subject: 'The original' })))),
    text: 'Look at this',
    attachments: ['The original'],
  },
  'No closing boundary': { raw: whole('No closing boundary', multipart('mixed', 'm', plain('Cut short')).replace('\r\n--m--', '')), text: 'Cut short' },
  'Deeply nested': { raw: whole('Deeply nested', nested(60)), text: 'At the bottom' },
  'Escape codes': { raw: whole('Escape codes', plain('red \x1b[31malert\x07')), text: 'red [31malert' },
  '(No subject)': { raw: message({ headers: { Subject: undefined, Date: 'some day', 'Message-ID': undefined, From: undefined } }), text: 'Some text.' },
};
