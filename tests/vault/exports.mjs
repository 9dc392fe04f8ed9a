// Exports as a Node server would write them, encrypted by Node's own crypto module.
import { createCipheriv, randomBytes, scryptSync } from 'node:crypto';

export const SOURCE_KEY = randomBytes(32).toString('hex');

function encrypt(key, text, ivBytes) {
  const iv = randomBytes(ivBytes);
  const cipher = createCipheriv('aes-256-gcm', key, iv);
  const ciphertext = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()]);
  return { iv, authTag: cipher.getAuthTag(), ciphertext };
}

/** Hex `iv:authTag:ciphertext`. */
export function sealHex(text, ivBytes = 16) {
  return Object.values(encrypt(Buffer.from(SOURCE_KEY, 'hex'), text, ivBytes)).map((part) => part.toString('hex')).join(':');
}

/** A `credentials` object. With `saltAsText`, scrypt gets the salt's base64 and not its bytes. */
export function sealObject(tokens, { key = SOURCE_KEY, saltAsText = false, ivBytes = 16 } = {}) {
  const salt = randomBytes(32);
  const parts = encrypt(scryptSync(key, saltAsText ? salt.toString('base64') : salt, 32), JSON.stringify(tokens), ivBytes);
  return { ...Object.fromEntries(Object.entries({ ...parts, salt }).map(([name, part]) => [name, part.toString('base64')])), keyVersion: 1 };
}

export const asJson = (rows) => `${JSON.stringify(rows, null, 2)}\n`;
export const asJsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

export function asCsv(rows, delimiter = ',') {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const cell = (value = '') => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return text.includes('"') || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return [names, ...rows.map((row) => names.map((name) => row[name]))].map((cells) => `${cells.map(cell).join(delimiter)}\n`).join('');
}

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** What editors, shells and older systems make of a text file. */
export const SAVINGS = {
  plain: (text) => text,
  'a byte order mark': (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no last line end': (text) => text.trimEnd(),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  'Ctrl-Z': (text) => `${text}\x1a`,
  'PowerShell UTF-16': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'unmarked UTF-16': utf16,
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
};
