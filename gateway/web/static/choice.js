// The chosen node or target. It is kept in the address, so that a reload, a bookmark and Back keep it.

export const KINDS = ["node", "target"];
const NOTHING = "#field"; // an empty fragment would scroll to the top

export const addressOf = (choice) => (choice ? `#${new URLSearchParams({ [choice.kind]: choice.id })}` : NOTHING);

export function choiceAt(address) {
  const keys = new URLSearchParams(address.slice(1));
  const kind = KINDS.find((each) => keys.has(each));
  return kind ? { kind, id: keys.get(kind) } : null;
}

export const isSame = (one, other) => one?.kind === other?.kind && one?.id === other?.id;
