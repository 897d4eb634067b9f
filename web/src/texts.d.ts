// `bundle.js` makes a string of each example.

declare module "*.s1t" {
  const text: string;
  export default text;
}

declare module "*.s" {
  const text: string;
  export default text;
}

declare module "*.baabnq" {
  const text: string;
  export default text;
}

declare module "*.blr" {
  const text: string;
  export default text;
}

declare module "*.balbismo" {
  const text: string;
  export default text;
}

declare module "*.bear" {
  const text: string;
  export default text;
}

declare module "*.gir" {
  const text: string;
  export default text;
}
