import type { Faker } from "@faker-js/faker";
import { suggest } from "../../../host/user-files/index.js";

type Maker = (faker: Faker, ...args: string[]) => unknown;

const count = (given: string | undefined, usual: number) => Math.min(Number(given ?? usual) || usual, 100_000);
const digits: Maker = (faker, length) => faker.string.numeric({ length: count(length, 8), allowLeadingZeros: false });

/** The methods of Maestro's `faker`, which is Java's Datafaker, that have a counterpart. */
const MAKERS: Record<string, Maker> = {
  "name.firstName": ({ person }) => person.firstName(),
  "name.lastName": ({ person }) => person.lastName(),
  "name.fullName": ({ person }) => `${person.firstName()} ${person.lastName()}`,
  "name.name": ({ person }) => person.fullName(),
  "name.username": ({ internet }) => internet.username().toLowerCase(),
  "internet.username": ({ internet }) => internet.username().toLowerCase(),
  "internet.emailAddress": ({ internet }) => internet.email().toLowerCase(),
  "internet.safeEmailAddress": ({ internet }) => internet.exampleEmail().toLowerCase(),
  "internet.password": ({ internet }, length) => internet.password({ length: count(length, 12) }),
  "internet.url": ({ internet }) => internet.url(),
  "internet.domainName": ({ internet }) => internet.domainName(),
  "internet.uuid": ({ string }) => string.uuid(),
  "address.city": ({ location }) => location.city(),
  "address.cityName": ({ location }) => location.city(),
  "address.country": ({ location }) => location.country(),
  "address.state": ({ location }) => location.state(),
  "address.streetName": ({ location }) => location.street(),
  "address.streetAddress": ({ location }) => location.streetAddress(),
  "address.zipCode": ({ location }) => location.zipCode("#####"),
  "country.name": ({ location }) => location.country(),
  "phoneNumber.phoneNumber": ({ phone }) => phone.number({ style: "national" }),
  "phoneNumber.cellPhone": ({ phone }) => phone.number({ style: "national" }),
  "company.name": ({ company }) => company.name(),
  "job.title": ({ person }) => person.jobTitle(),
  "color.name": ({ color }) => color.human(),
  "finance.creditCard": ({ finance }) => finance.creditCardNumber(),
  "lorem.word": ({ lorem }) => lorem.word(),
  "lorem.sentence": ({ lorem }, words) => lorem.sentence(count(words, 6)),
  "lorem.paragraph": ({ lorem }, sentences) => lorem.paragraph(count(sentences, 3)),
  "lorem.characters": ({ string }, length) => string.alphanumeric({ length: count(length, 255), casing: "lower" }),
  "text.text": ({ string }, length) => string.alpha({ length: count(length, 20), casing: "lower" }),
  "number.digit": ({ string }) => string.numeric(),
  "number.digits": digits,
  "number.randomDigit": ({ number }) => number.int(9),
  "number.randomNumber": (faker, length) => Number(digits(faker, length ?? "8")),
  "number.numberBetween": ({ number }, min = "0", max = "0") =>
    number.int({ min: +min, max: Math.max(+min, +max - 1) }),
  "bool.bool": ({ datatype }) => datatype.boolean(),
  ".numerify": ({ string }, pattern = "") => pattern.replaceAll("#", () => string.numeric()),
  ".letterify": ({ string }, pattern = "") => pattern.replaceAll("?", () => string.alpha({ casing: "lower" })),
  ".bothify": (faker, pattern = "") => make(faker, ".letterify", [String(make(faker, ".numerify", [pattern]))]),
  ".expression": (faker, template = "") =>
    template.replace(/#\{([\w.]+)([^}]*)\}/g, (_, name: string, rest: string) => {
      const args = Array.from(rest.matchAll(/'([^']*)'/g), ([, arg = ""]) => arg);
      return String(make(faker, name.includes(".") ? name : `.${name}`, args));
    }),
};

function make(faker: Faker, name: string, args: string[]): unknown {
  const plain = (word: string) => word.toLowerCase().replaceAll("_", "");
  const [, maker] = Object.entries(MAKERS).find(([known]) => plain(known) === plain(name)) ?? [];
  if (maker) return maker(faker, ...args);
  const cure = suggest(name, Object.keys(MAKERS)) || " docs/maestro.md names the providers that it has.";
  throw new Error(`handset's faker has no ${name.replace(/^\./, "")}.${cure}`);
}

/** `faker.<provider>().<method>(…args)`. The provider is empty for a method of `faker` itself. */
export async function fake(provider: string, method: string, args: unknown[] = []): Promise<unknown> {
  const { faker } = await import("@faker-js/faker/locale/en");
  return make(faker, `${provider}.${method}`, args.map(String));
}
