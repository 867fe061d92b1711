/**
 * A way of writing values that the engine's own cast reads exactly. A reader that passes over every value anyway can
 * prove it of a whole column at no cost, which spares the engine a check of each. A number stands for plain numbers with
 * at most that many digits after a point. Form 0 has at most 18 digits, so it fits a BIGINT.
 */
export type Form = number | 'date' | 'timestamp';

/** In less text, finding forms costs more than knowing them saves. */
export const LEAST_BYTES_FOR_FORMS = 2 ** 22;
const MOST_SCALE = 18;

export const ISO_DATE_FORM = String.raw`[1-9]\d{3}-\d\d-\d\d`;
export const ISO_CLOCK_FORM = String.raw`${ISO_DATE_FORM}[T ](?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{1,6})?`;

/** For JavaScript and the engine alike. */
function formPattern(form: Form): string {
  if (form === 'date') return ISO_DATE_FORM;
  if (form === 'timestamp') return `${ISO_CLOCK_FORM}Z?`;
  return form === 0 ? String.raw`(?:-?[1-9]\d{0,17}|0)` : String.raw`-?(?:0|[1-9]\d*)(?:\.\d{1,${form}})?`;
}

function formOf(text: string): Form | undefined {
  const scale = Math.min(/\.(\d*)$/.exec(text)?.[1]?.length ?? 0, MOST_SCALE);
  const forms: Form[] = [scale, 'date', 'timestamp'];
  return forms.find((form) => new RegExp(`^${formPattern(form)}$`).test(text));
}

/** The form that holds the values of both, if there is one. */
export function commonForm(a: Form | undefined, b: Form | undefined): Form | undefined {
  if (typeof a === 'number' && typeof b === 'number') return Math.max(a, b);
  return a === b ? a : undefined;
}

/** Follows the values of one column. */
export class FormFinder {
  /** Undefined before the first value, and for good once one has not fitted. */
  form: Form | undefined;
  #isLost = false;

  copy(): FormFinder {
    const copy = new FormFinder();
    [copy.form, copy.#isLost] = [this.form, this.#isLost];
    return copy;
  }

  /** For the values that would teach it nothing. Undefined if that is all. */
  get pattern(): string | undefined {
    if (this.#isLost) return undefined;
    return this.form === undefined ? '(?!)' : formPattern(this.form);
  }

  /** Takes a value that is not empty, or `undefined` for one that is not text. Tells whether it was news. */
  see(text: string | undefined): boolean {
    if (this.#isLost) return false;
    const [before, own] = [this.form, text === undefined ? undefined : formOf(text)];
    this.form = commonForm(before ?? own, own);
    this.#isLost = this.form === undefined;
    return this.#isLost || this.form !== before;
  }
}
