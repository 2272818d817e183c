/* sign SEED: signs standard input as a remote's objects are, with a user's secret key. */
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define BASE64 sodium_base64_VARIANT_URLSAFE_NO_PADDING

int main(int argc, char **argv)
{
    static unsigned char message[1 << 20];
    unsigned char seed[32], public[32], secret[64], signature[64];
    size_t size = fread(message, 1, sizeof message, stdin);
    char key[64], text[96];

    if (argc != 2 || sodium_init() < 0 ||
        sodium_base642bin(seed, sizeof seed, argv[1], strlen(argv[1]), "\n", NULL, NULL, BASE64) !=
            0)
        return 1;
    crypto_sign_seed_keypair(public, secret, seed);
    crypto_sign_detached(signature, NULL, message, size, secret);
    printf("ed25519_%s %s\n", sodium_bin2base64(key, sizeof key, public, sizeof public, BASE64),
           sodium_bin2base64(text, sizeof text, signature, sizeof signature, BASE64));
    return fwrite(message, 1, size, stdout) != size;
}
