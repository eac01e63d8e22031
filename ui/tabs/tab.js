// What the browser keeps. The tab's own storage has its token and its record: the analysis, which
// has no rows. The storage that outlasts the tab has the last analysis of the user's own data.

const [TOKEN, RECORD, EARLIER] = ["ivcore token", "ivcore record", "ivcore analysis"];

/**
 * Storage may be switched off or full. The work then lasts only as long as the connection.
 * @template T
 * @param {() => T} use
 * @returns {T | null}
 */
function ifAllowed(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

/**
 * @typedef {object} Message
 * @property {string} [ask] a mark to answer under, once
 * @property {boolean} [forget] drop all that is kept before answering
 * @property {string} [token]
 * @property {{analysis: string | null, own: boolean, draft: string | null} | null} [record]
 */

/**
 * @param {{data: Message, setTriggerValue: (name: string, value: object) => void}} component
 */
export default function ({ data, setTriggerValue }) {
  // The part of the page that is being replaced may run once more, with what was just forgotten.
  if (data.token && data.token === window.ivcoreForgotten) return;
  if (data.token) ifAllowed(() => sessionStorage.setItem(TOKEN, data.token));
  if (data.record) {
    const record = JSON.stringify(data.record);
    ifAllowed(() => {
      // An idle tab must not write its old analysis over one that another tab changed since.
      if (sessionStorage.getItem(RECORD) === record) return;
      sessionStorage.setItem(RECORD, record);
      if (data.record.own) localStorage.setItem(EARLIER, data.record.analysis);
    });
  }
  if (data.ask && window.ivcoreAnswered !== data.ask) {
    const first = !window.ivcoreAnswered;
    window.ivcoreAnswered = data.ask;
    if (data.forget) {
      window.ivcoreForgotten = ifAllowed(() => sessionStorage.getItem(TOKEN));
      for (const name of [TOKEN, RECORD]) ifAllowed(() => sessionStorage.removeItem(name));
      ifAllowed(() => localStorage.removeItem(EARLIER));
    }
    setTriggerValue("hello", {
      token: ifAllowed(() => sessionStorage.getItem(TOKEN)),
      record: ifAllowed(() => JSON.parse(sessionStorage.getItem(RECORD))),
      earlier: ifAllowed(() => localStorage.getItem(EARLIER)),
      came_by: first ? performance.getEntriesByType("navigation")[0]?.type : "reconnect",
    });
  }
}
