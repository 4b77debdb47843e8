const routes = document.getElementById("routes");

SwaggerUIBundle({ domNode: routes, url: routes.dataset.document, deepLinking: true, validatorUrl: null });
