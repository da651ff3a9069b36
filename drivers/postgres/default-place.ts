import type { Driver } from "../../src/database/driver.js";

export const defaultPlace: NonNullable<Driver["defaultPlace"]> = () => {
  const { PGHOST, PGSERVICE, PGHOSTADDR } = process.env;
  return { host: PGHOST, parameters: { service: PGSERVICE, hostaddr: PGHOSTADDR } };
};
