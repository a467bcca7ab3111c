/** A foreseen failure, whose message names the cause and the remedy. Left uncaught, it is shown as a notice. */
export class Refusal extends Error {}
