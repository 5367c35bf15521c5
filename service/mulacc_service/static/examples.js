// What the form can be filled with. Each key is the id of a control.

import { formatValues } from "./values.js";

/** The same scattered values on every visit. */
function scattered(rows, columns, modulus, seed) {
  let state = seed;
  const next = () => (state = (state * 48271) % 2147483647) % modulus;
  return formatValues(Array.from({ length: rows }, () => Array.from({ length: columns }, next)));
}

export const BLANK = { algorithm: "auto", threshold: "", modulo: "", a: "", b: "", c: "", strict: false };

export const EXAMPLES = {
  "Strassen-Winograd, strictly in place": {
    verb: "matmul", field: "GF(97)", algorithm: "strassen-winograd", threshold: "1", strict: true,
    a: scattered(4, 4, 97, 1), b: scattered(4, 4, 97, 2), c: scattered(4, 4, 97, 3),
  },
  "Karatsuba on 16 coefficients": {
    verb: "polymul", field: "GF(17)", algorithm: "karatsuba", threshold: "1", strict: true,
    a: scattered(1, 16, 17, 4), b: scattered(1, 16, 17, 5),
  },
  "The in-place FFT on 64 coefficients": {
    verb: "polymul", field: "GF(257)", algorithm: "fft", threshold: "1", strict: true,
    a: scattered(1, 64, 257, 6), b: scattered(1, 64, 257, 7),
  },
  "64-bit elements: Goldilocks": {
    verb: "matmul", field: "goldilocks",
    a: "18446744069414584320 2\n3 9007199254740993", b: "9007199254740993 1\n1 18446744069414584319",
  },
  "AES MixColumns": {
    verb: "matmul", field: "aes", a: "2 3 1 1\n1 2 3 1\n1 1 2 3\n3 1 1 2", b: "0xdb\n0x13\n0x53\n0x45",
  },
  "A product in ML-KEM's ring": {
    verb: "polymul", field: "ml-kem", modulo: "x^256+1", a: scattered(1, 256, 3329, 8), b: scattered(1, 256, 3, 9),
  },
  "Integers of any size": {
    verb: "polymul", field: "Z", a: "-1 100000000000000000000", b: "1 100000000000000000000",
  },
};
