// What a program can be written in.

/** Each has the name by which the engine knows it, and that in the menu. */
export const DIALECTS: [string, string][] = [
  ["assembly", "Assembly"],
  ["gnu", "GNU as"],
  ["ca65", "ca65"],
  ["oldstyle", "vasm old style"],
  ["zilog", "Zilog"],
  ["customasm", "customasm"],
];

/** The engine knows these by the extensions of their files. */
export const LANGUAGES: [string, string][] = [
  ["baabnq", "Baabnq"],
  ["blr", "Bellang"],
  ["balbismo", "Balbismo"],
  ["bear", "BearVM IR"],
  ["gir", "GrumpyIR"],
];

export function isCompiled(language: string): boolean {
  return LANGUAGES.some(([extension]) => extension === language);
}
