hello_image: docker.io/library/busybox:1
hello_port: 8080
hello_greeting: Hello
