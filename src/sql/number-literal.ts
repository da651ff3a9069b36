/** In parentheses if negative, because `1-` before `-2` would start a comment. */
export function numberLiteral(text: string): string {
  return text.startsWith("-") ? `(${text})` : text;
}
