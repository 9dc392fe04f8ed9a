/** Strokes on a 16 by 16 grid. */
export const ICONS = {
  alert: 'M8 2 14.5 13.5h-13zM8 6.5v3M8 11.5v.01',
  back: 'M9.5 3.5 5 8l4.5 4.5',
  badge: 'M5 3.5h6A1.5 1.5 0 0 1 12.5 5v8a1.5 1.5 0 0 1-1.5 1.5H5A1.5 1.5 0 0 1 3.5 13V5A1.5 1.5 0 0 1 5 3.5zM8 1v4.5M6 11.5h4',
  check: 'm3 8.5 3.3 3.3L13 4.5',
  close: 'm4 4 8 8M12 4l-8 8',
  copy: 'M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1',
  down: 'm4 6 4 4 4-4',
  external: 'M5 11l6-6M6 4.5h5.5V10',
  flask: 'M5.5 2h5M6.5 2v4.5L2.8 12.7a.9.9 0 0 0 .7 1.3h9a.9.9 0 0 0 .7-1.3L9.5 6.5V2M4.6 10h6.8',
  info: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 7.5V11M8 5.2v.01',
  list: 'M6 4h8M6 8h8M6 12h8M2.5 4h.5M2.5 8h.5M2.5 12h.5',
  lock: 'M3.5 7h9v7h-9zM5.5 7V4.5a2.5 2.5 0 0 1 5 0V7',
  offline: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM3.8 12.2l8.4-8.4',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  plus: 'M8 3v10M3 8h10',
  power: 'M8 1.5v6M4.5 3.8a5.5 5.5 0 1 0 7 0',
  sync: 'M2.7 7a5.4 5.4 0 0 1 10-1.6M13.3 9a5.4 5.4 0 0 1-10 1.6M13.3 2.3v3.3H10M2.7 13.7v-3.3H6',
} as const;

export type IconName = keyof typeof ICONS;
