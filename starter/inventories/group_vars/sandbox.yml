# These count only under --sandbox. Its hosts cannot pull, and come with this image.
hello_image: localhost/busybox:latest
