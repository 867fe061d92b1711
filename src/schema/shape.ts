import type { Form } from './forms.ts';
import type { PrimitiveType } from './types.ts';

/** How a file holds a value, before it is converted to a column's type. */
export type Shape = LeafShape | StructShape | ArrayShape | MapShape;

export type LeafShape = TextShape | TypedShape | NullShape;

/** A VARCHAR whose type is for inference or a declaration to settle. */
export interface TextShape {
  kind: 'text';
  /**
   * What the format itself says of the value. Unset: nothing, as in CSV and XML.
   * `string`: it is quoted, so it may be inferred as a date or timestamp but never as a number or boolean.
   * `literal`: it is a number or boolean in JSON's spelling, which separators in the manifest do not apply to.
   * `folder`: it comes from a folder's name, so they do not apply either.
   */
  written?: 'string' | 'literal' | 'folder';
  /** Set where objects or arrays are held as JSON text. `empty`: every one is `{}`, which fits any struct or map. */
  nested?: 'mixed' | 'empty';
  /** What every value has that is not null or empty. */
  form?: Form;
}

/** A value that already has the engine type of a Delta type. */
export interface TypedShape {
  kind: 'typed';
  type: PrimitiveType;
}

/** Null in every row, such as the element of an array that is always empty. It fits any type. */
export interface NullShape {
  kind: 'null';
}

export interface ShapeField {
  /** As the file spells it. It may be empty, repeated or unfit for a table. */
  name: string;
  shape: Shape;
}

/** A STRUCT of at least one field. Fields are reached by position, so their names in the engine do not matter. */
export interface StructShape {
  kind: 'struct';
  fields: ShapeField[];
}

export interface ArrayShape {
  kind: 'array';
  element: Shape;
  /** An XML element that occurs more than once somewhere in the file. In other rows it may be a single value. */
  repeated?: true;
}

export interface MapShape {
  kind: 'map';
  key: Shape;
  value: Shape;
}

/** Whole numbers that a format writes as such, so that the engine can read them without going through text. */
export function holdsIntegers(shape: Shape): boolean {
  return shape.kind === 'text' && shape.written === 'literal' && shape.form === 0;
}
