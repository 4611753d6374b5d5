# Sandbox hosts cannot pull, and come with an image that has Debian's Perl.
example_app_image: localhost/perl:latest
# Nor can they get a certificate.
example_app_domain: http://app.example
