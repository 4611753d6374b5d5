# Sandbox hosts cannot pull, and come with an image that has Debian's Perl.
example_app_image: localhost/perl:latest
