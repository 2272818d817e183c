/* sign SEED: signs standard input as a remote's objects are, with a user's secret key. */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BASE64      sodium_base64_VARIANT_URLSAFE_NO_PADDING
#define MESSAGE_MAX (1 << 20)

/* Print at most a signature's worth of bytes in base 64. */
static void put_base64(const unsigned char *bytes, size_t size)
{
    char text[sodium_base64_ENCODED_LEN(crypto_sign_BYTES, BASE64)];

    fputs(sodium_bin2base64(text, sizeof text, bytes, size, BASE64), stdout);
}

int main(int argc, char **argv)
{
    static unsigned char message[MESSAGE_MAX];
    size_t size = fread(message, 1, sizeof message, stdin);

    if (argc != 2 || sodium_init() < 0)
        return EXIT_FAILURE;

    const char *encoded = argv[1];
    unsigned char seed[crypto_sign_SEEDBYTES];
    if (sodium_base642bin(seed, sizeof seed, encoded, strlen(encoded), "\n", NULL, NULL, BASE64) <
        0)
        return EXIT_FAILURE;

    unsigned char public_key[crypto_sign_PUBLICKEYBYTES];
    unsigned char secret_key[crypto_sign_SECRETKEYBYTES];
    unsigned char signature[crypto_sign_BYTES];
    crypto_sign_seed_keypair(public_key, secret_key, seed);
    crypto_sign_detached(signature, NULL, message, size, secret_key);

    /* A line of "ed25519_KEY SIGNATURE", and then the message. */
    fputs("ed25519_", stdout);
    put_base64(public_key, sizeof public_key);
    putchar(' ');
    put_base64(signature, sizeof signature);
    putchar('\n');
    return fwrite(message, 1, size, stdout) == size ? EXIT_SUCCESS : EXIT_FAILURE;
}
