// A company with BambooHR and a Google calendar, both scripted, on loopback.
import { startFake } from '../support/index.mjs';

const PAGE_SIZE = 2;

export const employee = (eeid, login, department, compensationPayRate, compensationPaidPer = 'Year', more = {}) => ({
  eeid,
  firstName: login,
  lastName: 'Tester',
  email: `${login}@example.test`,
  jobInformationDepartment: department,
  status: 'Active',
  compensationPayRate,
  compensationPaidPer,
  compensationPayRateCurrencyCode: 'USD',
  ...more,
});

export const invited = (login, more) => ({ email: `${login}@example.test`, responseStatus: 'accepted', ...more });

/** An event that starts at noon UTC today. */
export function meeting(id, minutes, attendees, more = {}) {
  const start = new Date().setUTCHours(12, 0, 0, 0);
  const at = (time) => ({ dateTime: new Date(time).toISOString() });
  return { id, iCalUID: id, summary: id, status: 'confirmed', start: at(start), end: at(start + minutes * 60_000), attendees, ...more };
}

/** Connects `hr` and `calendar`. Change the result's `employees`, `calendars` or `brokenPage`, then `sync()`. */
export async function company(t, home, { employees, calendars }) {
  const state = { employees, calendars };
  const dataset = ({ body }) => {
    const { page } = JSON.parse(body);
    const data = state.employees.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map((fields) => ({ fields }));
    return page === state.brokenPage ? { status: 500 } : { json: { data, meta: { totalPages: Math.ceil(state.employees.length / PAGE_SIZE) } } };
  };
  const server = await startFake(t, {
    'GET /api/v1/company_information': { json: { displayName: 'Acme' } },
    'POST /api/v2/datasets/employee/data': dataset,
    'GET /calendar/v3/users/me/calendarList': { json: { items: Object.keys(calendars).map((id) => ({ id, summary: id, accessRole: 'owner', selected: true })) } },
    ...Object.fromEntries(Object.keys(calendars).map((id) => [`GET /calendar/v3/calendars/${id}/events`, () => ({ json: { items: state.calendars[id], nextSyncToken: 'next' } })])),
  });
  home.writeProvider('hr', `extends = "bamboohr"\n[api]\nbase_url = "${server.url}/api/v1"`);
  home.writeProvider('calendar', `extends = "google"\n[api]\nbase_url = "${server.url}/calendar/v3"`);
  await home.add('hr', 'hr', { access_token: 'token', subdomain: 'acme' });
  await home.add('calendar', 'calendar', { access_token: 'token' });
  state.sync = () => Promise.all(['hr', 'calendar'].map((name) => home.ok(['sync', name])));
  await state.sync();
  return state;
}
